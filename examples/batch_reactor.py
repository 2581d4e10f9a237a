"""Optimal control with Pyomo.DAE: the temperature profile that yields the most B from the reactions A -> B -> C."""

import pyomo.environ as pyo
from pyomo import dae

model = pyo.ConcreteModel("batch_reactor")
model.time = dae.ContinuousSet(bounds=(0, 1))
model.temperature = pyo.Var(model.time, bounds=(298, 398), initialize=340)
model.a = pyo.Var(model.time, bounds=(0, 1), initialize=1)
model.b = pyo.Var(model.time, bounds=(0, 1), initialize=0)
model.a_rate, model.b_rate = dae.DerivativeVar(model.a), dae.DerivativeVar(model.b)
model.a[0].fix(1)
model.b[0].fix(0)


def forming(t):
    return 4000 * pyo.exp(-2500 / model.temperature[t]) * model.a[t] ** 2


def decaying(t):
    return 620_000 * pyo.exp(-5000 / model.temperature[t]) * model.b[t]


model.a_balance = pyo.Constraint(model.time, rule=lambda _, t: model.a_rate[t] == -forming(t))
model.b_balance = pyo.Constraint(model.time, rule=lambda _, t: model.b_rate[t] == forming(t) - decaying(t))
model.product = pyo.Objective(expr=model.b[1], sense=pyo.maximize)
collocation = pyo.TransformationFactory("dae.collocation")
collocation.apply_to(model, nfe=50, ncp=3)
collocation.reduce_collocation_points(model, var=model.temperature, ncp=1, contset=model.time)

results = pyo.SolverFactory("algencan").solve(model)  # was: "ipopt"
pyo.assert_optimal_termination(results)

print("time  temperature      A      B")
for t in model.time.get_finite_elements()[5::5]:
    print(f"{t:4.1f}  {model.temperature[t].value:11.1f}  {model.a[t].value:.3f}  {model.b[t].value:.3f}")
print(f"The yield of B is {pyo.value(model.product):.4f}.")
