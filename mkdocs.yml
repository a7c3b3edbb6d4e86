site_name: upwind
theme:
  name: readthedocs
  highlightjs: false
strict: true
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_options:
              # Types are in the signatures, and some entries cover several parameters.
              warn_unknown_params: false
              warn_missing_types: false
            show_root_heading: true
            show_source: false
            inherited_members: true
            filters: ["!^_"]
nav:
  - index.md
  - Start: [installing.md, solving.md, gallery.md]
  - Fields: [unsteady.md, tracers.md, averaging.md]
  - Schemes: [fronts.md, mpdata.md, implicit.md]
  - Domains: [grids.md, meshes.md]
  - Runs: [inspect.md, cases.md, output.md, mpi.md]
  - Input: [data.md, formats.md, frames.md, mesh_files.md]
  - Analysis: [studies.md, exact.md, norms.md, distances.md, markov.md, paper.md, mesh_experiments.md]
  - Inside: [performance.md, architecture.md, reference.md]
