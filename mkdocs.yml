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
  - solving.md
  - unsteady.md
  - tracers.md
  - grids.md
  - fronts.md
  - implicit.md
  - mpdata.md
  - averaging.md
  - distances.md
  - studies.md
  - markov.md
  - inspect.md
  - cases.md
  - data.md
  - formats.md
  - meshes.md
  - mesh_files.md
  - frames.md
  - output.md
  - mpi.md
  - gallery.md
  - paper.md
  - mesh_experiments.md
  - performance.md
  - architecture.md
  - installing.md
  - reference.md
