"""The names of Ipopt 3.14's options, by which one of them is told from a misspelling."""

# fmt: off
#: The beginnings that only Ipopt's options have.
FAMILIES = (
    "accept_", "acceptable_", "adaptive_mu_", "alpha_", "bound_", "chi_", "constr_mult_", "corrector_", "dependency_",
    "derivative_test", "eta_", "expect_infeasible_", "fast_", "filter_", "gamma_", "jacobian_", "kappa_",
    "least_square_", "limited_memory_", "ma27_", "ma28_", "ma57_", "ma77_", "ma86_", "ma97_", "mu_", "mult_diverg_",
    "mumps_", "neg_curv_", "never_use_", "nlp_", "nu_", "pardiso", "pen_", "penalty_init_", "penalty_update_",
    "perturb_", "piecewisepenalty_", "print_", "quality_function_", "recalc_y", "residual_", "resto.", "resto_",
    "skip_", "slack_", "spral_", "theta_", "tiny_step_", "watchdog_", "wsmp_",
)
OTHERS = frozenset({
    "barrier_tol_factor", "check_derivatives_for_naninf", "compl_inf_tol", "constraint_violation_norm_type", "delta",
    "delta_y_max", "diverging_iterates_tol", "dual_inf_tol", "epsilon_c", "evaluate_orig_obj_at_resto_trial",
    "findiff_perturbation", "first_hessian_perturbation", "fixed_mu_oracle", "fixed_variable_treatment",
    "grad_f_constant", "gradient_approximation", "halt_on_ampl_error", "hessian_approximation_space",
    "hessian_constant", "honor_original_bounds", "hsllib", "inf_pr_output", "jac_c_constant", "jac_d_constant",
    "line_search_method", "linear_scaling_on_demand", "linear_system_scaling", "magic_steps", "max_filter_resets",
    "max_hessian_perturbation", "max_refinement_steps", "max_resto_iter", "max_soc", "max_soft_resto_iters",
    "mehrotra_algorithm", "min_alpha_primal", "min_hessian_perturbation", "min_refinement_steps",
    "num_linear_variables", "obj_max_inc", "penalty_max", "point_perturbation_radius", "replace_bounds",
    "required_infeasibility_reduction", "rho", "s_max", "s_phi", "s_theta", "sigma_max", "sigma_min", "soc_method",
    "soft_resto_pderror_reduction_factor", "start_with_resto", "suppress_all_output", "tau_min", "timing_statistics",
    "vartheta",
})
# fmt: on
#: Both solvers have an option `linear_solver`. These values are meant for Ipopt.
LINEAR_SOLVERS = "ma27", "ma57", "ma77", "ma86", "ma97", "mumps", "pardiso", "pardisomkl", "spral", "wsmp"


def is_ipopts(name: str) -> bool:
    return name in OTHERS or name.startswith(FAMILIES)
