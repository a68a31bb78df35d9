site_name: eegbench
site_description: Leak-proof experiments with EEG emotion recognition models
strict: true
use_directory_urls: false
dev_addr: 127.0.0.1:8000
hooks: [scripts/site_links.py]
theme:
  name: material
  font: false  # the site loads nothing from elsewhere
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [site.css]
plugins: [search]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
nav:
  - Start:
      - Overview: index.md
      - installing.md
      - Tutorial: tutorial.md
      - From your model to a paper: paper.md
      - The papers' experiments: published.md
  - Data:
      - recordings.md
      - labels.md
      - datasets.md
      - formats.md
      - features.md
  - Experiments:
      - The benchmark: benchmark.md
      - The checklist: checks.md
      - protocols.md
      - regression.md
      - transfer.md
      - Training: training.md
      - sweeps.md
  - Results:
      - Runs and predictions: results.md
      - comparing.md
      - The report: report.md
      - python.md
  - Models:
      - All models: models.md
      - models/mvgt.md
      - models/cugcn.md
      - models/cagten.md
      - models/vbhgnn.md
      - models/rivals.md
      - models/braindecode.md
      - Your own: extending.md
  - Reference:
      - settings.md
      - public.md
      - troubleshooting.md
      - glossary.md
      - leaderboard.md
      - performance.md
  - The project:
      - architecture.md
      - contributing.md
      - changelog.md
