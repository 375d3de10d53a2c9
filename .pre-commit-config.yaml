# The hooks are the project's own scripts, so they use the tool versions that the tests use.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff and mypy
        entry: scripts/test.sh --lint
        language: script
        types: [python]
        pass_filenames: false
      - id: api-page
        name: docs/api.md
        entry: python3 scripts/build_api.py
        language: system
        types: [python]
        pass_filenames: false
