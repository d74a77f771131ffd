site_name: wavemi
site_description: Decode motor imagery from EEG with wavelet methods
strict: true
use_directory_urls: false  # so that the pages also open from a folder
exclude_docs: "*.py"

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site loads nothing from elsewhere
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

extra_css: [phone.css]
hooks: [docs/table_labels.py]

markdown_extensions:
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            extensions: [docs/docstrings.py]
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - index.md
  - Start:
      - install.md
      - tutorial.md
  - How-to guides:
      - reproduce.md
      - your-data.md
      - quality.md
      - explain.md
      - decoding.md
      - transfer.md
      - live.md
      - compare.md
      - spatial-filter.md
      - search.md
      - own-model.md
      - lightning.md
      - scikit-learn.md
      - long-runs.md
      - wandb.md
      - contributing.md
  - Reference:
      - commands.md
      - configuration.md
      - datasets.md
      - preprocessing.md
      - transforms.md
      - outputs.md
      - reports.md
      - machines.md
      - glossary.md
      - Python API:
          - api/wavemi.md
          - api/data.md
          - api/transforms.md
          - api/features.md
          - api/models.md
          - api/evaluation.md
          - api/reports.md
  - Explanation:
      - methods.md
      - results.md
      - audit.md
      - significance.md
      - wavelet-net.md
      - speed.md
      - architecture.md
