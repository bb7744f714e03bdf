site_name: polycodes
strict: true
use_directory_urls: false # So that the pages can be read from disk, without a server.
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
watch: [polycodes]

nav:
  - Manual:
      - Home: index.md
      - Tutorial: tutorial.md
      - Glossary: glossary.md
      - Codes:
          - Defining a code: codes.md
          - Open boundaries: boundaries.md
          - Analysis: analysis.md
          - Distances: distance.md
          - Finding codes: search.md
          - Check matrices: matrices.md
          - Noise and fault models: faults.md
      - Decoders:
          - Recipes: decoders.md
          - The default decoder: auto.md
          - Streaming: streaming.md
          - Hierarchy: hierarchy.md
          - Writing your own: own-decoder.md
          - Verification: verification.md
          - What is proven: prelude.md
      - Experiments:
          - Sampling: sampling.md
          - Sweeps and fits: studies.md
          - Erasure and confidence: erasure.md
          - Rare failures: estimates.md
          - Circuit-level noise: circuits.md
          - Stim and sinter: stim.md
          - Speed and start-up: speed.md
          - Watching a decoder: showing.md
          - Hardware: hardware.md
          - Computation: computation.md
      - Results and sources:
          - Results: results.md
          - The paper: paper.md
          - Citations: citations.md
      - Internals:
          - Architecture: architecture.md
          - Limits: limits.md
  # docs/hooks.py adds a page to this section for each name in polycodes.__all__.
  - Reference:
      - Overview: reference.md

# In strict mode, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # Web fonts would be loaded from another host.
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs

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
            docstring_options:
              returns_multiple_items: false
            docstring_section_style: list
            heading_level: 1
            inherited_members: true
            line_length: 80
            separate_signature: true
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
