# The manual as a site: `make docs` builds it into site/.
site_name: harnet
site_description: Turns phone and watch sensors into an account of a person's day.

# It loads nothing from other hosts. Web fonts would, and so would a repo_url, for its count of stars.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}
extra_css: [site.css]

plugins:
  - search:
      separator: '[\s\-,.:=/()\[\]"]+'  # So that a part of a key, such as learning_rate, finds it.

# Each page is a file, so the site also opens from a disk. Only its search needs a server.
use_directory_urls: false

# Makes the README the home page, and gives a page to whatever else is linked outside docs/.
hooks: [tools/site_hooks.py]
watch: [README.md, CONTRIBUTING.md]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 2
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # GitHub's anchors

# In a strict build, each of these warnings is an error.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Getting started:
      - install.md
      - concepts.md
      - first-recording.md
      - own-data.md
      - ready.md
  - Recordings:
      - formats.md
      - layouts.md
      - devices.md
      - signals.md
      - places.md
      - stays.md
  - One person:
      - reports.md
      - questions.md
      - adaptation.md
      - routine.md
      - effort.md
      - privacy.md
  - Models:
      - training.md
      - steering.md
      - rules.md
      - classical.md
      - novelty.md
      - compare.md
      - scale.md
      - python.md
  - On a phone:
      - export.md
      - phones.md
  - Reference:
      - reference/commands.md
      - reference/config.md
      - reference/python.md
      - outputs.md
      - figures.md
  - The project:
      - upgrading.md
      - architecture.md
      - contributing.md
