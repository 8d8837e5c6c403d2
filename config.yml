# The views offered by benchopt's own viewer.
plot_configs:
  suboptimality:
    plot_kind: objective_curve
    objective_curve_objective_column: objective_suboptimality
    scale: loglog
  duality gap:
    plot_kind: objective_curve
    objective_curve_objective_column: objective_duality_gap
    scale: loglog
  ranking:
    plot_kind: ranking
  performance profile:
    plot_kind: profile
    scale: semilog-x
