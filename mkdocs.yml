site_name: pgb
site_description: Energies and structures of grain boundaries, with no periodic box
site_dir: out/site
use_directory_urls: false
strict: true
hooks: [scripts/site_hooks.py]

theme:
  name: material
  font: false  # the site loads nothing from elsewhere
  features: [navigation.sections, navigation.footer, search.highlight]
extra:
  generator: false
extra_css: [site.css]
plugins: [search]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }  # the same anchors as on GitHub

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: overview.md

nav:
  - index.md
  - Tutorials:
      - tutorials/first-boundary.md
      - tutorials/energy-curve.md
      - tutorials/iron.md
      - tutorials/alloy.md
      - tutorials/orientation-map.md
  - How-to guides:
      - how-to/install.md
      - how-to/model.md
      - how-to/fields.md
      - how-to/own-phase.md
      - how-to/orient.md
      - how-to/accuracy.md
      - how-to/ground-state.md
      - how-to/melting.md
      - how-to/sweep.md
      - how-to/function.md
      - how-to/structure.md
      - how-to/resume.md
      - how-to/cluster.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/case-file.md
      - reference/phases.md
      - reference/python.md
      - reference/analysis.md
      - reference/function.md
      - reference/result-file.md
      - reference/gallery.md
      - reference/atlas.md
      - reference/atlas-function.md
      - reference/error-tables.md
      - reference/performance.md
      - reference/paper.md
  - Theory:
      - theory/boundary-energy.md
      - theory/discretisation.md
      - theory/search.md
  - Development:
      - architecture.md
      - contributing.md
