"""What `eegnb lab` passes on the command line, for a server that Binder starts."""

from eegnb.course.lab import SETTINGS

c = get_config()  # noqa: F821 (Jupyter provides it)
c.LabApp.app_settings_dir = str(SETTINGS)
c.ServerApp.kernel_manager_class = "eegnb.course.kernels.FrugalKernelManager"
