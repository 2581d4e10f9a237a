# `mkdocs build` writes the site into build/site. ci/site_pages.py adds the front page, the menu and the API reference.
site_name: algencan
site_dir: build/site
use_directory_urls: false
theme: readthedocs
hooks: [ci/site_pages.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_root_heading: true
            show_source: false
            members_order: source
            filters: ["!^_"]
            merge_init_into_class: true
            docstring_options: { warnings: false }
