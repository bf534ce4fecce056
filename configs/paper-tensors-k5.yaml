# The settings of Figure 2 (b) of Bergmann and Tenbrinck (2017): few neighbours keep the jump.
input: ../sample_data/tensors.npy
mask: ../sample_data/tensors-holes.png
truth: ../sample_data/tensors.npy
manifold: spd
method: infinity-laplace
graph:
  neighbors: 5
  patch_radius: 6
  search_radius: 32
  sigma: auto
  boundary: periodic
  patch_distance: paper
solver:
  scheme: explicit
  layers: grow
output:
  path: ../figures/paper-tensors-k5.npy
  figure:
    path: ../figures/paper-tensors-k5.png
    title: Tensors, as in Figure 2 of Bergmann and Tenbrinck (2017)
    width_mm: 180
    panels: [truth, input, result]
  report: ../figures/paper-tensors-k5.json
