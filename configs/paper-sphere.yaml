# The settings of Figure 1 of Bergmann and Tenbrinck (2017), on periodic directions.
input: ../sample_data/directions.npy
mask: ../sample_data/directions-holes.png
truth: ../sample_data/directions.npy
manifold: sphere
method: infinity-laplace
graph:
  neighbors: 25
  patch_radius: 12
  search_radius: 32
  sigma: auto
  boundary: periodic
  patch_distance: paper
solver:
  scheme: explicit
  layers: grow
output:
  path: ../figures/paper-sphere.npy
  figure:
    path: ../figures/paper-sphere.png
    title: Directions, as in Figure 1 of Bergmann and Tenbrinck (2017)
    width_mm: 180
    panels: [truth, input, result]
  report: ../figures/paper-sphere.json
