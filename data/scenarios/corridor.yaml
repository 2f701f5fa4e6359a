# A peak hour on three lanes, with an off-ramp, an on-ramp, and a drop to two slower lanes.
# The numbers are plausible, not measured.
title: A corridor in the peak hour
random:
  mainline: {distribution: normal, mean: 1, std: 0.06, low: 0.82, high: 1.18}
  ramp: {distribution: uniform, low: 0.7, high: 1.3, level: 1}
  leaving: {distribution: uniform, low: 0.1, high: 0.2, level: 1}
model:  # for one lane
  v_max: 110 km/h
  rho_max: 130 veh/km
  equilibrium_law: triangular
  capacity: 2200 veh/h
  tau: 0 s
road:
  length: 12 km
  cells: 240
  sections:
    - {until: 8 km, lanes: 3}
    - {lanes: 2, v_max: 100 km/h}
  boundary: {upstream: {table: corridor_mainline.csv, scale: mainline}, downstream: open}
  off_ramps: [{position: 5 km, share: leaving}]
  on_ramps: [{position: 6 km, table: corridor_ramp.csv, scale: ramp, capacity: 1800 veh/h, priority: 0.3}]
initial: {density: 0 veh/km}
times: {every: 1 min, until: 2 h}
