"""The formats by id (frame.md), and their habits (rendering.md)."""

from typing import NamedTuple

DDDMP = (
    b".ver DDDMP-3.0\n.add\n.mode B\n.varinfo 4\n.dd \n.varnames \n.auxids 0\n.rootnames f\n"
    b"\x01 F 0 0\n\x00\x01 T 0 0\n\x00.ver DDDMP-2.0\n.mode A\n.varinfo 0\n.nnodes 1\n.nvars 1\n"
    b".nsuppvars 1\n.suppvarnames DUMMY0 x0\n.orderedvarnames \n.ids \n.permids \n.nroots 1\n"
    b".rootids 1\n.nodes\n.end\n\x01 \x02 \x04 \x03\n\x00\x01 T 1 0 0\n\x00"
)
DD_JSON = b'{\n"level_of_var": {"x0": 0, "x1": 1, "x2": 2},\n"roots": [1]\n}\n'
NATIVE = (
    b'bddarc diagram 1\n{"kind":"bdd","terminals":[false,true],"variable_count":2,'
    b'"variables":[[0,0,null],[1,1,null]],"root_names":[],"nodes":1}\n1\n'
)
SAPPORO = b"_i 1\n_o 1\n_n 1\n\x001\n"
LDD = (
    b"4294967295\nB\n1\n2\n0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19\n"
    b"B\nB\nB\nB\n0\n=\n1 1\n1 2\n0 3\n"
)
DDUERUEM = (
    b"ddueruem-version:v2021-08\ninput-hash:\ninput-name:examples/.dimacs\n"
    b"lib-name-stub:buddy\nlib-name:BuDDy 2.4\nn_cnf_clauses:1\nn_tautological_clauses:0\n"
    b"n_vars:1\nreorders:-1\nroot:1\nruntime-compilation:0.000s\nruntime-parsing:0.000s\n"
    b"runtime-preodering:0.000s\n----\nn_nodes:1\norder:,\nroots:1\n----\n"
)


class Format(NamedTuple):
    name: str
    first_id: int = 0
    high_first: bool = False
    template: bytes = b""
    primer: bytes = b""
    has_rules: bool = False

    def usual_head(self, inner: int, levels: int) -> bytes:
        if self.name != "buddy":
            return b""
        return b"%d %d\n%s\n" % (inner, levels, b"".join(b"%d " % v for v in range(levels)))


FORMATS = [
    Format("opaque"),
    Format("buddy", 0, False, b"\1 \2 \3 \4\n"),
    Format("spectra", 0, False, b"\1 \2 \3 \4\n"),
    Format("dddmp", 1, True, b"\1 \5 \2 \4 \3\n", DDDMP),
    Format("dddmp-binary", 1, True, b"", DDDMP),
    Format("lib-bdd", 0, True, b"\2,\3,\4|"),
    Format("lib-bdd-bytes", 0, True),
    Format("dd-json", 1, False, b',\n"\1": [\2, \3, \4]', DD_JSON),
    Format("sylvan"),
    Format("ltsmin"),
    Format("native", 1, False, b"\1 \2 \3 \4\n", NATIVE),
    Format("graphillion", 0, False, b"\1 \2 \3 \4\n", b"", True),
    Format("sapporo", 0, False, b"\1 \2 \3 \4\n", SAPPORO, True),
    Format("ldd", 0, False, b"", LDD, True),
    Format("ddueruem", 0, False, b"\1 \2 \3 \4\n", DDUERUEM, True),
]
