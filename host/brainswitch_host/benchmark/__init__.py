"""The lab's side of `brainswitch bench`: the same work done with the usual libraries."""

PARTS = {
    "kernels": "brainswitch_host.benchmark.comparisons:kernel_figures",
    "chain": "brainswitch_host.benchmark.comparisons:chain_figures",
    "device": "brainswitch_host.benchmark.lab:default_model_figures",
    "spelling": "brainswitch_host.benchmark.spelling:spelling_figures",
    "recipes": "brainswitch_host.benchmark.lab:recipe_figures",
    "search": "brainswitch_host.benchmark.comparisons:search_figures",
    "training": "brainswitch_host.benchmark.lab:training_figures",
    "refresh": "brainswitch_host.benchmark.lab:refresh_figures",
    "memory": "brainswitch_host.benchmark.lab:memory_figures",
}
"""Each is imported only when it is wanted, so a missing library costs only the parts it is in."""
