# A city street, empty at first, with a light at 400 m that is red for 40 s of every 90 s.
# The light copes with a low demand and not with a high one. The numbers are plausible, not measured.
title: A traffic light with uncertain demand
random:
  demand: {distribution: beta, a: 3, b: 3, low: 10 veh/km, high: 34 veh/km}
model: {v_max: 50 km/h, rho_max: 140 veh/km, tau: 5 s}
road:
  length: 500 m
  cells: 250
  boundary: {upstream: {density: demand}, downstream: open}
  bottlenecks:
    - {position: 400 m, capacity: 0 veh/h, start: 30 s, duration: 40 s, period: 90 s}
initial: {density: 0 veh/km}
method: {level: 6}
times: {every: 2 s, until: 8 min}
