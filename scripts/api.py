#!/usr/bin/env python3
"""Fails if anything in the released API has been removed or changed.

    scripts/api.py                  checks this crate against tests/released-api.txt
    scripts/api.py --list [FOLDER]  prints the API of this crate, or of another checkout

Each line of the listing is one promise, so additions pass. Where an addition would break users
(a variant of an exhaustive enum, a required method of a trait), the whole set is one line.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RELEASED = ROOT / "tests" / "released-api.txt"
# The compiler's own unstable traits, which no program can name.
UNSTABLE = {"Freeze", "StructuralPartialEq", "UnsafeUnpin", "TrivialClone"}


def rustdoc_json(folder):
    """JSON output is unstable. It is allowed for rustdoc alone, so that nothing is rebuilt."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
    with tempfile.TemporaryDirectory() as temporary:
        wrapper = Path(temporary) / "rustdoc"
        wrapper.write_text('#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n')
        wrapper.chmod(0o755)
        output = target / "doc" / "autofit.json"
        output.unlink(missing_ok=True)
        command = "cargo rustdoc -q --lib --features mpi -- -Zunstable-options --output-format json"
        environment = {**os.environ, "RUSTDOC": str(wrapper), "CARGO_TARGET_DIR": str(target)}
        subprocess.run(command.split(), cwd=folder, env=environment, check=True)
    return json.loads(output.read_text())


def tagged(value):
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def wrapped(before, parts, after=""):
    parts = list(parts)
    return before + ", ".join(parts) + after if parts else ""


class Api:
    def __init__(self, crate):
        self.index, self.paths = crate["index"], crate["paths"]
        self.exported = {}
        self.lines = set()
        self.find_exports(self.item(crate["root"]), "")
        for number, name in self.exported.items():
            self.describe(self.item(number), name)

    def item(self, number):
        return self.index[str(number)]

    def items(self, numbers):
        return [self.item(number) for number in numbers if str(number) in self.index]

    def find_exports(self, module, prefix):
        """Every path is listed. An item is described once, under its shortest."""
        for item in self.items(module["inner"]["module"]["items"]):
            use = item["inner"].get("use")
            name = use["name"] if use else item["name"]
            target = self.index.get(str(use["id"])) if use else item
            if target and "module" in target["inner"]:
                self.find_exports(target, prefix if use and use["is_glob"] else f"{prefix}{name}::")
            elif "extern_crate" not in item["inner"]:
                self.lines.add(f"use {prefix}{name}")
                if target:
                    known = self.exported.get(target["id"], prefix + name)
                    self.exported[target["id"]] = min(known, prefix + name, key=len)

    def path(self, path):
        known = self.paths.get(str(path["id"]))
        if path["id"] in self.exported:
            name = self.exported[path["id"]]
        elif known and known["crate_id"] != 0:
            name = known["path"][-1]
        else:
            return "Sealed"
        return name + self.arguments(path["args"])

    def arguments(self, arguments):
        kind, body = tagged(arguments or "none")
        if kind == "parenthesized":
            return self.signature(body["inputs"], body["output"])
        if kind != "angle_bracketed":
            return ""
        parts = [self.term(argument) for argument in body["args"]]
        for constraint in body["constraints"]:
            kind, value = tagged(constraint["binding"])
            value = f" = {self.term(value)}" if kind == "equality" else f": {self.bounds(value)}"
            parts.append(constraint["name"] + value)
        return wrapped("<", parts, ">")

    def term(self, term):
        kind, body = tagged(term)
        return self.type(body) if kind == "type" else body if kind == "lifetime" else body["expr"]

    def signature(self, inputs, output):
        return f"({', '.join(map(self.type, inputs))})" + (f" -> {self.type(output)}" if output else "")

    def bounds(self, bounds):
        def text(kind, body):
            if kind == "trait_bound":
                return "?" * (body["modifier"] == "maybe") + self.path(body["trait"])
            return body if kind == "outlives" else wrapped("use<", (tagged(x)[1] for x in body), ">")

        return " + ".join(sorted(text(*tagged(bound)) for bound in bounds))

    def type(self, value):
        kind, body = tagged(value)
        match kind:
            case "resolved_path":
                return self.path(body)
            case "generic" | "primitive":
                return body
            case "tuple":
                return self.signature(body, None)
            case "slice":
                return f"[{self.type(body)}]"
            case "array":
                return f"[{self.type(body['type'])}; {body['len']}]"
            case "borrowed_ref":
                lifetime = f"{body['lifetime']} " if body["lifetime"] else ""
                return f"&{lifetime}{'mut ' * body['is_mutable']}{self.type(body['type'])}"
            case "impl_trait":
                return f"impl {self.bounds(body)}"
            case "dyn_trait":
                return "dyn " + " + ".join(self.path(one["trait"]) for one in body["traits"])
            case "qualified_path":
                return f"{self.type(body['self_type'])}::{body['name']}"
            case "function_pointer":
                return "fn" + self.signature([t for _, t in body["sig"]["inputs"]], body["sig"]["output"])
        raise SystemExit(f"scripts/api.py cannot print a type of the kind {kind}; add it there")

    def generics(self, generics):
        """The parameters, and all their bounds as a where clause."""
        names, clauses = [], []
        for parameter in generics["params"]:
            kind, body = tagged(parameter["kind"])
            if kind == "type" and body["is_synthetic"]:
                continue
            default = f" = {self.type(body['default'])}" if kind == "type" and body["default"] else ""
            names.append(parameter["name"] + default)
            if kind == "type" and body["bounds"]:
                clauses.append(f"{parameter['name']}: {self.bounds(body['bounds'])}")
        for predicate in generics["where_predicates"]:
            if body := predicate.get("bound_predicate"):
                clauses.append(f"{self.type(body['type'])}: {self.bounds(body['bounds'])}")
        return wrapped("<", names, ">"), wrapped(" where ", sorted(clauses))

    def describe(self, item, name):
        kind, body = tagged(item["inner"])
        is_open = "non_exhaustive" in json.dumps(item["attrs"])
        generics = body.get("generics") if isinstance(body, dict) else None
        parameters, where = self.generics(generics) if generics else ("", "")
        members = []
        match kind:
            case "function":
                inputs = [value for _, value in body["sig"]["inputs"]]
                start = "const " * body["header"]["is_const"] + "unsafe " * body["header"]["is_unsafe"]
                signature = self.signature(inputs, body["sig"]["output"])
                line = f"{start}fn {name}{parameters}{signature}{where}"
            case "struct" | "variant":
                shape, fields = tagged(body["kind"])
                numbers = fields["fields"] if isinstance(fields, dict) else fields or []
                members = self.items(numbers)
                is_open |= None in numbers or isinstance(fields, dict) and fields["has_stripped_fields"]
                whole = "" if is_open else wrapped(" { ", (one["name"] for one in members), " }")
                line = f"{kind} {name}{parameters}{whole}{where}"
            case "enum":
                members = self.items(body["variants"])
                whole = "" if is_open else wrapped(" { ", (one["name"] for one in members), " }")
                line = f"enum {name}{parameters}{whole}{where}"
            case "trait":
                members = self.items(body["items"])
                is_required = lambda one: not any(map(tagged(one["inner"])[1].get, ["has_body", "value"]))
                required = wrapped(" requires ", sorted(x["name"] for x in filter(is_required, members)))
                line = f"trait {name}{parameters}: {self.bounds(body['bounds'])}{where}{required}"
                if body["is_dyn_compatible"]:
                    self.lines.add(f"dyn {name}")
            case "struct_field":
                line = f"field {name}: {self.type(body)}"
            case "type_alias" | "assoc_type" | "assoc_const" | "constant":
                line = f"{kind} {name}{parameters}: {self.type(body['type']) if body['type'] else ''}"
            case _:
                line = f"{kind} {name}"
        self.lines.add(line)
        for member in members:
            self.describe(member, f"{name}::{member['name']}")
        if kind in ("struct", "enum", "trait"):
            for block in self.items(body.get("impls") or body.get("implementations") or []):
                self.describe_impl(block["inner"]["impl"])

    def describe_impl(self, block):
        trait = block["trait"] and self.path(block["trait"])
        if block["blanket_impl"] or block["is_negative"] or trait in UNSTABLE | {"Sealed"}:
            return
        owner, (parameters, where) = self.type(block["for"]), self.generics(block["generics"])
        if trait:
            self.lines.add(f"impl{parameters} {trait} for {owner}{where}")
        for member in self.items(block["items"]):
            if not trait:
                self.describe(member, f"<{owner}{where}>::{member['name']}" if where else f"{owner}::{member['name']}")
            elif "assoc_type" in member["inner"]:
                self.describe(member, f"<{owner} as {trait}>::{member['name']}")


def main(arguments):
    if arguments[:1] == ["--list"]:
        print("\n".join(sorted(Api(rustdoc_json(Path(*arguments[1:] or [ROOT]))).lines)))
        return
    released = {line for line in RELEASED.read_text().splitlines() if not line.startswith("#")}
    if broken := sorted(released - Api(rustdoc_json(ROOT)).lines):
        raise SystemExit("Released, and now changed or gone:\n  " + "\n  ".join(broken))
    print(f"All {len(released)} released items are as they were.")


if __name__ == "__main__":
    main(sys.argv[1:])
