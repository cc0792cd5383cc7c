site_name: yard-rl
site_description: Reinforcement learning, heuristics and exact solvers for import containers in a terminal's yard
strict: true
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: project/
hooks: [docs/hooks.py]
plugins: [search]
validation:
  nav:
    omitted_files: warn
  links:
    anchors: warn
    unrecognized_links: warn
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette:
    primary: blue grey
    accent: deep orange
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
nav:
  - Start here: index.md
  - Guides:
      - A first notebook: project/examples/quickstart.ipynb.md
      - guides/researcher.md
      - guides/analyst.md
      - guides/own-ideas.md
      - guides/experiments.md
      - guides/advice.md
  - Concepts:
      - concepts/running-block.md
      - concepts/rules.md
      - concepts/baselines.md
      - concepts/agents.md
      - concepts/learner.md
  - Reference:
      - reference/commands.md
      - reference/environments.md
      - reference/files.md
      - reference/python.md
      - project/CHANGELOG.md
  - results.md
  - architecture.md
