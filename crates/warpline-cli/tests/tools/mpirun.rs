//! Starting `mpirun`, whichever MPI it is from.

/// Open MPI's options for a small machine, as variables, which MPICH ignores. Both know the time limit.
pub(crate) const VARIABLES: [(&str, &str); 7] = [
    ("MPIEXEC_TIMEOUT", "240"),
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
    ("PRTE_MCA_hwloc_default_binding_policy", "none"),
];
