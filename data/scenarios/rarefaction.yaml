# The rarefaction case of Section 5 of Gerster, Herty and Iacomini (2021).
title: Rarefaction, with an uncertain density behind it
random:
  left_density: {distribution: uniform, low: 0.55, high: 0.85}
model: {v_max: 1, rho_max: 1, gamma: 1, tau: inf}
road: {length: 2, cells: 2000, boundary: open}
initial:
  - {until: 1, density: left_density, speed: 0.3}
  - {density: 0.3, speed: 0.7}
method: {scheme: paper, level: 3, cfl: 0.45}
times: [1]
