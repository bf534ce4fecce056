input: {path: stack.npy, stack: 0}
mask: [holes.npy]
manifold: circle
method: auto
output: {path: stack-result.npz, uncertainty: stack-uncertainty.npy, report: stack.json}
