"""Every published definition, generated, type-checked, compared with CODA and exported.

Each format family has a module here, listed in `run.FAMILIES`, with:

- `FORMATS`, as definitions name them;
- `listed(case)`, which asserts that the generated class equals `codadd list`;
- `read(case)`, which writes a synthetic file, asserts that it reads as its judges read it, and
  returns its path.

Either may raise `NotCompared`.
"""
