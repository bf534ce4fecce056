input: grains.ctf
mask: {column: mad, above: 1}
manifold: rotation
output: {path: grains-result.ctf, report: grains.json}
