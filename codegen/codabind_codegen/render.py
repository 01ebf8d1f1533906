"""A plan as the text of each file."""

from __future__ import annotations

import jinja2
from codabind.runtime import INTERFACE_VERSION

from codabind_codegen.layout import plan
from codabind_codegen.wrapping import wrap


def render(package: plan.Package) -> dict[str, str]:
    """The files of a package, by their path inside it."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("codabind_codegen"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )

    def fill(template: str, **values: object) -> str:
        return wrap(environment.get_template(f"{template}.py.j2").render(values))

    files = {"py.typed": "", "_detection.py": fill("detection", detection=package.detection)}
    for namespace in (package.top, *package.subpackages):
        folder = f"{namespace.name}/" if namespace.name else ""
        files[f"{folder}__init__.py"] = fill(
            "init", namespace=namespace, interface_version=INTERFACE_VERSION
        )
        for module in namespace.modules:
            files[f"{folder}{module.name}.py"] = fill("module", module=module)
    return files
