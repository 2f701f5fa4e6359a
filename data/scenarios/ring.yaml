# A ring with one dense patch. Drivers hesitate too little for the sub-characteristic condition, so
# the patch grows into a stop-and-go wave, at a pace that depends on the uncertain relaxation time.
# The numbers are plausible, not measured.
title: A ring with an uncertain relaxation time
random:
  reaction: {distribution: lognormal, median: 6 s, sigma: 0.5}
model:
  v_max: 72 km/h
  rho_max: 133 veh/km
  equilibrium_law: triangular
  hesitation_law: singular
  hesitation: 29 km/h
  h_exponent: 0.5
  tau: reaction
road: {length: 1 km, cells: 500, boundary: ring}
initial:
  - {until: 450 m, density: 55 veh/km}
  - {until: 550 m, density: 60 veh/km}
  - {density: 55 veh/km}
method: {level: 4}
times: {every: 2 s, until: 5 min}
