"""AC optimal power flow on an eight-bus island grid, with made-up data.

Three generators serve five towns at the least cost, within voltage and line limits. Running this file writes
power_flow.nl, with its names in power_flow.row and power_flow.col, into the current folder. It needs Pyomo.
"""

import pyomo.environ as pyo

BASE = 100.0  # MVA; the model is in per unit
# Active and reactive demand, in MW and MVAr.
LOADS = {"harbour": (110, 35), "market": (95, 30), "mill": (70, 32), "farms": (40, 12), "cape": (55, 15)}
# The least and greatest MW, the greatest |MVAr|, and the cost in $/MWh and $/MW²h.
GENERATORS = {
    "dam": (20, 220, 90, 12.0, 0.020),
    "gas": (30, 200, 110, 28.0, 0.045),
    "diesel": (10, 90, 60, 55.0, 0.090),
}
# Resistance, reactance and charging in per unit, and the rating in MVA.
LINES = {
    ("dam", "mill"): (0.012, 0.075, 0.060, 125),
    ("dam", "farms"): (0.020, 0.110, 0.080, 100),
    ("mill", "market"): (0.015, 0.085, 0.050, 90),
    ("farms", "cape"): (0.030, 0.140, 0.070, 70),
    ("farms", "market"): (0.025, 0.120, 0.060, 60),
    ("market", "harbour"): (0.008, 0.050, 0.030, 100),
    ("gas", "harbour"): (0.006, 0.045, 0.020, 150),
    ("gas", "market"): (0.018, 0.100, 0.050, 80),
    ("harbour", "cape"): (0.035, 0.160, 0.080, 50),
    ("diesel", "cape"): (0.010, 0.060, 0.010, 90),
}


def build():
    model = pyo.ConcreteModel("power_flow")
    buses = [*GENERATORS, *LOADS]
    ends = LINES | {(far, near): line for (near, far), line in LINES.items()}
    model.voltage = pyo.Var(buses, bounds=(0.95, 1.05), initialize=1.0)
    model.angle = pyo.Var(buses, initialize=0.0)
    model.angle["dam"].fix(0.0)
    model.power = pyo.Var(list(GENERATORS), bounds=lambda _, bus: [mw / BASE for mw in GENERATORS[bus][:2]])
    model.reactive_power = pyo.Var(
        list(GENERATORS), bounds=lambda _, bus: [s * GENERATORS[bus][2] / BASE for s in (-1, 1)]
    )

    def flow(near, far):
        """The active and reactive power that enters a line at its near end."""
        resistance, reactance, charging, _ = ends[near, far]
        admittance = 1 / complex(resistance, reactance)
        g, b = admittance.real, admittance.imag
        own, both = model.voltage[near] ** 2, model.voltage[near] * model.voltage[far]
        cos, sin = (function(model.angle[near] - model.angle[far]) for function in (pyo.cos, pyo.sin))
        return g * own - both * (g * cos + b * sin), -(b + charging / 2) * own - both * (g * sin - b * cos)

    def balance(bus, part, output):
        leaving = sum(flow(near, far)[part] for near, far in ends if near == bus)
        return (output[bus] if bus in GENERATORS else 0) - leaving == LOADS.get(bus, (0, 0))[part] / BASE

    model.active_balance = pyo.Constraint(buses, rule=lambda _, bus: balance(bus, 0, model.power))
    model.reactive_balance = pyo.Constraint(buses, rule=lambda _, bus: balance(bus, 1, model.reactive_power))
    model.rating = pyo.Constraint(
        list(ends), rule=lambda _, *end: sum(part**2 for part in flow(*end)) <= (ends[end][3] / BASE) ** 2
    )
    model.cost = pyo.Objective(
        expr=sum(
            linear * BASE * model.power[bus] + square * (BASE * model.power[bus]) ** 2
            for bus, (*_, linear, square) in GENERATORS.items()
        )
    )
    return model


if __name__ == "__main__":
    build().write("power_flow.nl", io_options={"symbolic_solver_labels": True})
    print("Wrote power_flow.nl. Solve it with: algencan power_flow.nl --show")
