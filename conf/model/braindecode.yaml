_target_: eegbench.models.braindecode.Braindecode
name: EEGNet  # a class of braindecode.models
architecture: ${model.name}
seconds: 4
rate: 128  # faster signals are resampled, unless this is null

arguments: {}  # of that class; add them as +model.arguments.<name>=<value>
weights: null  # a local file, or a folder that save_pretrained wrote
freeze: false  # keep what the weights supply, and train only the last layer and whatever else is new
electrodes: auto  # on which the weights were trained, in their order; auto reads config.json, and any checks nothing
weights_rate: auto  # likewise for their rate, in Hz
