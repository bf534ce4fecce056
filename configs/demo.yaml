# Noisy wrapped fringes with holes. Run it with: mfinpaint run configs/demo.yaml
input: ../sample_data/fringes.npy
mask: ../sample_data/fringes-holes.png   # white = fill; the input is never read there
truth: ../sample_data/fringes.npy        # only for the report's error and the figure
manifold: circle
method: auto
output:
  path: ../figures/demo.npy
  uncertainty: ../figures/demo-uncertainty.npy
  figure: {path: ../figures/demo.png, title: Noisy wrapped phase}
  report: ../figures/demo.json
