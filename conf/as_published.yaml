# The presets of papers include this. They score and clean their data as the papers do, whatever the data calls for.
selection: validation
metric: accuracy
preprocess: {notch: null}
quality: {max_amplitude: 100000, interpolate: false}
