# A short ring with one dense patch. Drivers hesitate too little for the sub-characteristic condition,
# so the patch grows into a stop-and-go wave, at a pace that depends on the uncertain relaxation time.
# The ring holds just one such wave. On a longer one they multiply, and no grid converges.
# The numbers are plausible, not measured.
title: A ring with an uncertain relaxation time
random:
  reaction: {distribution: triangular, low: 5 s, mode: 7 s, high: 11 s}
model:
  v_max: 72 km/h
  rho_max: 133 veh/km
  equilibrium_law: triangular
  hesitation_law: singular
  hesitation: 29 km/h
  h_exponent: 0.5
  tau: reaction
road: {length: 230 m, cells: 345, boundary: ring}
initial:
  - {until: 90 m, density: 52 veh/km}
  - {until: 140 m, density: 66 veh/km}
  - {density: 52 veh/km}
method: {level: 7}
times: {every: 1.5 s, until: 2 min}
