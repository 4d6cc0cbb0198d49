"""Write the output of FDS and CFAST for a known fire. Nothing here uses the product's readers."""

import struct
from dataclasses import dataclass, field

import numpy as np


def record(content):
    return struct.pack("<i", len(content)) + content + struct.pack("<i", len(content))


@dataclass
class FdsMesh:
    nodes: tuple  # along x, y and z
    solids: list = field(default_factory=list)  # six node numbers each


@dataclass
class FdsSlice:
    mesh: int
    quantity: str
    unit: str
    values: object  # a function of x, y, z and the time
    layers: tuple  # the first and last node along z
    of_cells: bool = False


def mesh_over(west, east, south, north, low, high, size=0.25):
    spans = (west, east), (south, north), (low, high)
    return FdsMesh(tuple(np.linspace(a, b, max(1, round((b - a) / size)) + 1) for a, b in spans))


def write_fds(folder, meshes, slices, times, with_bounds=True):
    """Return the path of the .smv. A cell has the number of the node above it, and cell 0 holds rubbish."""
    lines = ["TITLE", " A test", "", "NMESHES", f"  {len(meshes)}", ""]
    for number, mesh in enumerate(meshes, 1):
        lines += [f"GRID   MESH_{number}", " ".join(f"{len(own) - 1:5d}" for own in mesh.nodes) + "    0", ""]
        for axis, nodes in zip("XYZ", mesh.nodes, strict=True):
            lines += [f"TRN{axis}", "    0", *(f"{n:5d} {node:13.5f}" for n, node in enumerate(nodes)), ""]
        lines += ["OBST", f"  {len(mesh.solids)}", *["  0 0 0 0 0 0 1"] * len(mesh.solids)]
        lines += [*(" ".join(f"{n:5d}" for n in solid) + "   -1   -1" for solid in mesh.solids), ""]
    for number, own in enumerate(slices, 1):
        nodes, name = meshes[own.mesh].nodes, f"case_{own.mesh + 1}_{number}.sf"
        bounds = [0, len(nodes[0]) - 1, 0, len(nodes[1]) - 1, *own.layers]
        tail = f" # STRUCTURED & {' '.join(f'{n:5d}' for n in bounds)} !  1  0" * with_bounds
        lines += [f"{'SLCC' if own.of_cells else 'SLCF'} {own.mesh + 1:5d}{tail}", f" {name}", f" {own.quantity}"]
        lines += [" short", f" {own.unit}"]
        axes = [np.r_[-1e4, (axis[1:] + axis[:-1]) / 2] if own.of_cells else axis for axis in nodes]
        x, y, z = np.meshgrid(axes[0], axes[1], axes[2][own.layers[0] : own.layers[1] + 1], indexing="ij")
        with (folder / name).open("wb") as file:
            for label in (own.quantity, "short", own.unit):
                file.write(record(label.ljust(30)[:30].encode()))
            file.write(record(struct.pack("<6i", *bounds)))
            for time in times:
                values = np.broadcast_to(own.values(x, y, z, time), x.shape).astype("<f4")
                file.write(record(struct.pack("<f", time)) + record(values.tobytes("F")))
    (folder / "case.smv").write_text("\n".join(lines) + "\n")
    return folder / "case.smv"


CFAST_STYLES = {
    "8": ("mol_frac", 1.0, "mg/m^3", 1 / 0.0087),
    "7.7": ("mol %", 100.0, "1/m", 1 / 2.303),
    "older": ("mol frac", 100.0, "1/m", 1 / 2.303),
}
"""The gases' unit and what a whole is in it; and the same for an extinction of 1 per metre."""


def write_cfast(folder, rooms, times, air, style="8"):
    """Return the path of the .in. A room is its origin, its size and its layers' border by time, or None in a shaft.

    `air(room, is_upper, time)` gives the extinction, temperature, CO, HCN, CO2 and O2, in the units of a scenario.
    """
    gas_unit, whole, smoke_unit, smoke = CFAST_STYLES[style]
    kinds = [("OD", smoke_unit, smoke), ("T", "C", 1.0), ("CO", gas_unit, whole / 1e6), ("HCN", gas_unit, whole / 1e6)]
    kinds += [("CO2", gas_unit, whole / 100), ("O2", gas_unit, whole / 100)]
    columns, case, smv = [("Time", "Simulation Time", "Time", "s", times)], ["&HEAD VERSION = 7700 /", "!! Rooms"], []
    for number, (origin, size, border) in enumerate(rooms):
        shape = "WIDTH = {} DEPTH = {}, HEIGHT = {}".format(*size) + "\n   ORIGIN = {}, {}, {}".format(*origin)
        case.append(f"&COMP ID = 'room/{number}' {shape}{' SHAFT = .TRUE.' * (border is None)} /")
        smv += ["ROOM", *("".join(f"  {value:.6E}" for value in own) for own in (size, origin))]
        if border:
            columns.append((f"HGT_{number + 1}", "Layer Height", "room", "m", [border(time) for time in times]))
        for layer in ("UL", "LL") if border else ("UL",):
            for slot, (name, unit, factor) in enumerate(kinds):
                values = [factor * air(number, layer == "UL", time)[slot] for time in times]
                columns.append((f"{layer}{name}_{number + 1}", name, "room", unit, values))
    rows = [[column[slot] for column in columns] for slot in range(4)]
    rows += [[f" {column[4][slot]:.6E}" for column in columns] for slot in range(len(times))]
    (folder / "case_compartments.csv").write_text("".join(",".join(row) + "\n" for row in rows))
    (folder / "case.smv").write_text("\n".join(smv) + "\n")
    (folder / "case.in").write_text("\n".join([*case, "&TAIL /", ""]))
    return folder / "case.in"
