"""Generate typed Python bindings from CODA product format definitions."""

from codabind_codegen.comparison import Change, diff
from codabind_codegen.inference import infer
from codabind_codegen.pipeline import Generation, generate

__all__ = ["Change", "Generation", "diff", "generate", "infer"]
