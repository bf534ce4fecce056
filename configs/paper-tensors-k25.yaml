# The settings of Figure 2 (c) of Bergmann and Tenbrinck (2017): many neighbours smooth the jump.
input: ../sample_data/tensors.npy
mask: ../sample_data/tensors-holes.png
truth: ../sample_data/tensors.npy
manifold: spd
method: infinity-laplace
graph:
  neighbors: 25
  patch_radius: 6
  search_radius: 32
  sigma: auto
  boundary: periodic
  patch_distance: paper
solver:
  scheme: explicit
  layers: grow
output:
  path: ../figures/paper-tensors-k25.npy
  figure:
    path: ../figures/paper-tensors-k25.png
    title: Tensors, as in Figure 2 of Bergmann and Tenbrinck (2017)
    width_mm: 180
    panels: [truth, input, result]
  report: ../figures/paper-tensors-k25.json
