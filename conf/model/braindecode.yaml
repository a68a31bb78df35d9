# Any model of the braindecode library, also with pretrained weights.
_target_: eegbench.models.braindecode.Braindecode
name: EEGNet  # a class of braindecode.models
architecture: ${model.name}  # the same as name; leave it as it is
seconds: 4  # the length of a piece of signal
rate: 128  # signals are resampled to this rate in Hz, unless it is null

arguments: {}  # of that class; add them as +model.arguments.<name>=<value>
weights: null  # a local file, or a folder that save_pretrained wrote
freeze: false  # keep what the weights supply, and train only the last layer and whatever else is new
electrodes: auto  # on which the weights were trained, in their order; auto reads config.json, and any checks nothing
weights_rate: auto  # the rate in Hz at which the weights were trained; auto reads config.json
