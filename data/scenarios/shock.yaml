# The shock case of Section 5 of Gerster, Herty and Iacomini (2021), with more nodes than its 16.
title: Shock, with an uncertain density behind it
random:
  left_density: {distribution: uniform, low: 0.15, high: 0.45}
model: {v_max: 1, rho_max: 1, gamma: 1, tau: inf}
road: {length: 2, cells: 2000, boundary: open}
initial:
  - {until: 1, density: left_density, speed: 0.7}
  - {density: 0.7, speed: 0.3}
method: {scheme: paper, level: 5, cfl: 0.45}
times: [1]
