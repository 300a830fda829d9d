site_name: solver-runner
site_description: An experiment runner for optimisation research
strict: true
use_directory_urls: false # so that links work in a site that is opened from disk

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - Setting up a study:
          - The sweep file: sweep-file.md
          - File formats: formats.md
          - Notebooks and scripts: notebooks.md
          - Tuning: tuning.md
      - Your own code:
          - Solvers and problems: own-code.md
          - Wrapping other solvers: wrapping.md
          - External programs: programs.md
          - Proofs and costs: measuring.md
          - Noisy objectives: noise.md
          - What a run depends on: reproducibility.md
      - Reading results:
          - Verdicts: verdicts.md
          - Tables, figures and reports: analysis.md
          - The database: database.md
      - Running at scale:
          - Checkpoints: checkpoints.md
          - SLURM: slurm.md
          - Ray clusters: cluster.md
      - Examples:
          - Overview: examples/README.md
          - HiGHS against SCIP: examples/milp/README.md
          - MiniSat against CaDiCaL: examples/sat/README.md
          - PyVRP against OR-Tools: examples/cvrp/README.md
          - Nevergrad, pymoo and CMA-ES: examples/bbob/README.md
          - A noisy simulation: examples/noisy/README.md
  - The five papers:
      - Noise gradients (SNR): snr.md
      - Physarum: physarum.md
      - Tunneling: tunneling.md
      - The Boltzmann machine: boltzmann.md
      - Discrete models: discrete.md
  - Reference:
      - Python:
          - runner: python-runner.md
          - algorithms: python-algorithms.md
          - algorithms.discrete: python-discrete.md
      - Commands: commands.md
      - Sweep keys: sweep-keys.md
  - About:
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
      - Changelog: CHANGELOG.md

# The site makes no outside request. Web fonts, `repo_url` and Material's `offline` plugin each would.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

validation:
  absolute_links: warn
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

hooks: [docs/site_hook.py]
exclude_docs: |
  site_hook.py
  __pycache__/
watch: [algorithms, cli, runner, examples, CHANGELOG.md]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_options: # `Returns:` is one passage of prose, not a list of named values
              returns_multiple_items: false
              returns_named_value: false
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            preload_modules: [algorithms, storage] # runner exports their errors
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
