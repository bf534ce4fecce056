input: {path: phase.npy, range: [-pi, pi]}
mask: holes.npy
domain: domain.npy
truth: phase.npy
manifold: S1
graph: {neighbors: 4, patch_radius: 1, search_radius: 3, sigma: auto, patch_distance: paper}
solver: {scheme: explicit, tolerance: 0, max_iterations: 50}
output: {path: phase-result.npy, filled: phase-filled.npy, figure: phase.png, report: phase.json}
