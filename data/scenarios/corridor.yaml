# A peak hour on three lanes, with an off-ramp, an on-ramp, and a drop to two slower lanes.
# The numbers are plausible, not measured.
title: A corridor in the peak hour
random:
  mainline: {distribution: normal, mean: 1, std: 0.05, low: 0.85, high: 1.15,
             basis: graded, level: 4, tail: 0.005}
  ramp: {distribution: uniform, low: 0.8, high: 1.2}
  weather: {values: [2200 veh/h, 2100 veh/h], weights: [3, 1], level: 0}  # dry or wet
model:  # for one lane
  v_max: 110 km/h
  rho_max: 130 veh/km
  equilibrium_law: triangular
  capacity: weather
  tau: 0 s
road:
  length: 12 km
  cells: 120
  sections:
    - {until: 8 km, lanes: 3}
    - {lanes: 2, v_max: 100 km/h}
  boundary: {upstream: {table: corridor_mainline.csv, scale: mainline}, downstream: open}
  off_ramps: [{position: 5 km, share: 0.15}]
  on_ramps: [{position: 6 km, table: corridor_ramp.csv, scale: ramp, capacity: 1800 veh/h, priority: 0.3}]
initial: {density: 0 veh/km}
times: {every: 1 min, until: 2 h}
