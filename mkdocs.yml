site_name: nonpmodelcheck
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            filters: ["!^_"]
            inherited_members: true
nav:
  - index.md
  - install.md
  - Four questions:
      - significance.md
      - select.md
      - lack-of-fit.md
      - independence.md
      - effects.md
  - Your table:
      - inputs.md
      - options.md
      - time.md
      - partitions.md
  - Fits:
      - localpoly.md
      - ssanova.md
      - mekro.md
      - hsic.md
  - R:
      - from-r.md
      - robust.md
      - differences.md
  - In practice:
      - running.md
      - scikit-learn.md
      - upgrading.md
      - api.md
  - Evidence:
      - trust.md
      - method.md
      - performance.md
      - accuracy.md
      - papers.md
