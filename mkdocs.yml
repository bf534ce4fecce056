site_name: mfinpaint
site_description: Fill gaps in images whose pixels lie on a manifold
use_directory_urls: false  # so that site/index.html works without a server
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from the network

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Start:
      - first-fill.md
      - gallery.md
      - recipes.md
  - Topics:
      - methods.md
      - denoising.md
      - draws.md
      - guides.md
      - infinity-laplacian.md
      - meshes.md
      - records.md
      - figures.md
      - batches.md
  - Reference:
      - commands.md
      - config.md
      - python.md
      - manifolds.md
      - formats.md
      - performance.md
      - limits.md
  - Development:
      - architecture.md
