title: Bayesian Loss Models
author: The Bayesian Loss Models authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, .*, notebooks, course, course-pack, tests, docs, data, companion, benchmarks]

# Every cell does run: book/_ext/lossbook executes the pages, in parallel and with a cache that
# notices changes to the library, and hands them to Jupyter Book with their outputs in place.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

latex:
  use_jupyterbook_latex: false

sphinx:
  local_extensions:
    lossbook.extension: book/_ext
  config:
    # Listed in full to leave out Thebe, whose scripts fail in a book that has no kernel.
    extensions:
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_book_theme
      - sphinx_exercise
      - sphinxcontrib.bibtex
      - sphinx-mathjax-offline
      - lossbook.extension
      - teaching.extension
    project: Bayesian Loss Models
    language: en
    html_context: {default_mode: auto}
    html_css_files: [book.css, print.css]
    html_js_files: [book.js, pdf.js, downloads.js, figures.js, marking.js]
    html_sidebars:
      "**": [navbar-logo.html, search-button-field.html, whole-book.html, sbt-sidebar-nav.html]
    html_use_index: false
    html_domain_indices: false
    html_theme_options:
      search_bar_text: Search this book
      home_page_in_toc: true
      # Without this the theme draws a second, hidden sidebar button and wires up only that one.
      navbar_persistent: []
      extra_footer: Text under CC BY 4.0, code under the MIT licence.
    numfig_format: {figure: Figure %s, table: Table %s}
    exercise_style: solution_follow_exercise
    add_module_names: true
    toc_object_entries_show_parents: hide
    # An example is copied without its prompts and its output.
    copybutton_exclude: .linenos, .gp, .go
    # print.css shows the solutions, with no need to unfold them.
    togglebutton_open_on_print: false
    nb_custom_formats:
      .md: [nbformat.reads, {as_version: 4}]
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    togglebutton_hint: Show
    togglebutton_hint_hide: Hide
    bibtex_default_style: book
    bibtex_reference_style: book
