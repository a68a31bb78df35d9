# What to cite for each built-in model, data set and method. `of` names them; the other keys are BibTeX's fields.
cui2024mvgt:
  of: [mvgt]
  author: Cui, Yanjie and Liu, Xiaohong and Liang, Jing and Fu, Yamin
  title: "MVGT: A Multi-view Graph Transformer Based on Spatial Relations for EEG Emotion Recognition"
  howpublished: "arXiv:2407.03131"
  year: 2024
gao_cugcn:
  of: [cugcn]
  author: >-
    Gao, Hongxiang and Wang, Xingyao and Chen, Zhenghua and Wu, Min and Cai, Zhipeng and Zhao, Lulu and Li, Jianqing
    and Liu, Chengyu
  title: Graph Convolutional Network with Connectivity Uncertainty for EEG-based Emotion Recognition
  journal: IEEE Journal of Biomedical and Health Informatics
  volume: 28
  number: 10
  pages: 5917--5928
  doi: 10.1109/JBHI.2024.3416944
  year: 2024
guo2024cagten:
  of: [cagten]
  author: Guo, Renxi and Rao, Hong and Chen, Shengbo and Luo, Gang and An, Panfeng and Duan, Wenying
  title: Channel-adaptive Graph Convolution based Temporal Encoder Network for EEG Emotion Recognition
  booktitle: Proceedings of the Annual Meeting of the Cognitive Science Society
  volume: 46
  year: 2024
liu2024vbhgnn:
  of: [vbhgnn]
  author: Liu, Chenyu and Zhou, Xinliang and Zhu, Zhengri and Zhai, Liming and Jia, Ziyu and Liu, Yang
  title: "VBH-GNN: Variational Bayesian Heterogeneous Graph Neural Networks for Cross-Subject Emotion Recognition"
  booktitle: International Conference on Learning Representations
  year: 2024
song2018dgcnn:
  of: [dgcnn]
  author: Song, Tengfei and Zheng, Wenming and Song, Peng and Cui, Zhen
  title: EEG Emotion Recognition Using Dynamical Graph Convolutional Neural Networks
  journal: IEEE Transactions on Affective Computing
  volume: 11
  number: 3
  pages: 532--541
  year: 2020
zhong2020rgnn:
  of: [rgnn]
  author: Zhong, Peixiang and Wang, Di and Miao, Chunyan
  title: EEG-Based Emotion Recognition Using Regularized Graph Neural Networks
  journal: IEEE Transactions on Affective Computing
  volume: 13
  number: 3
  pages: 1290--1301
  year: 2022
ganin2016dann:
  of: [dann]
  author: >-
    Ganin, Y. and Ustinova, E. and Ajakan, H. and Germain, P. and Larochelle, H. and Laviolette, F. and Marchand, M.
    and Lempitsky, V.
  title: Domain-Adversarial Training of Neural Networks
  journal: Journal of Machine Learning Research
  volume: 17
  year: 2016
chen2021msmda:
  of: [msmda]
  author: Chen, H. and Jin, M. and Li, Z. and Fan, C. and Li, J. and He, H.
  title: >-
    MS-MDA: Multisource Marginal Distribution Adaptation for Cross-Subject and Cross-Session EEG Emotion Recognition
  journal: Frontiers in Neuroscience
  volume: 15
  year: 2021
lawhern2018eegnet:
  of: [eegnet]
  author: >-
    Lawhern, Vernon J. and Solon, Amelia J. and Waytowich, Nicholas R. and Gordon, Stephen M. and Hung, Chou P. and
    Lance, Brent J.
  title: "EEGNet: A Compact Convolutional Neural Network for EEG-based Brain--Computer Interfaces"
  journal: Journal of Neural Engineering
  volume: 15
  number: 5
  pages: "056013"
  year: 2018
ding2022tsception:
  of: [tsception]
  author: Ding, Yi and Robinson, Neethu and Zhang, Su and Zeng, Qiuhao and Guan, Cuntai
  title: "TSception: Capturing Temporal Dynamics and Spatial Asymmetry from EEG for Emotion Recognition"
  journal: IEEE Transactions on Affective Computing
  doi: 10.1109/TAFFC.2022.3169001
  year: 2022
barachant2012riemann:
  of: [riemann]
  author: Barachant, A. and Bonnet, S. and Congedo, M. and Jutten, C.
  title: Multiclass Brain-Computer Interface Classification by Riemannian Geometry
  journal: IEEE Transactions on Biomedical Engineering
  volume: 59
  number: 4
  pages: 920--928
  year: 2012

zheng2015seed:
  of: [seed]
  author: Zheng, Wei-Long and Lu, Bao-Liang
  title: Investigating Critical Frequency Bands and Channels for EEG-based Emotion Recognition with Deep Neural Networks
  journal: IEEE Transactions on Autonomous Mental Development
  volume: 7
  number: 3
  pages: 162--175
  year: 2015
zheng2018seediv:
  of: [seed_iv]
  author: Zheng, Wei-Long and Liu, Wei and Lu, Yifei and Lu, Bao-Liang and Cichocki, Andrzej
  title: "EmotionMeter: A Multimodal Framework for Recognizing Human Emotions"
  journal: IEEE Transactions on Cybernetics
  volume: 49
  number: 3
  pages: 1110--1122
  year: 2018
liu2021seedv:
  of: [seed_v]
  author: Liu, Wei and Qiu, Jie-Lin and Zheng, Wei-Long and Lu, Bao-Liang
  title: >-
    Comparing Recognition Performance and Robustness of Multimodal Deep Learning Models for Multimodal Emotion
    Recognition
  journal: IEEE Transactions on Cognitive and Developmental Systems
  volume: 14
  number: 2
  year: 2022
koelstra2011deap:
  of: [deap]
  author: >-
    Koelstra, Sander and Muhl, Christian and Soleymani, Mohammad and Lee, Jong-Seok and Yazdani, Ashkan and
    Ebrahimi, Touradj and Pun, Thierry and Nijholt, Anton and Patras, Ioannis
  title: "DEAP: A Database for Emotion Analysis; Using Physiological Signals"
  journal: IEEE Transactions on Affective Computing
  volume: 3
  number: 1
  pages: 18--31
  year: 2012
katsigiannis2018dreamer:
  of: [dreamer]
  author: Katsigiannis, Stamos and Ramzan, Naeem
  title: >-
    DREAMER: A Database for Emotion Recognition Through EEG and ECG Signals From Wireless Low-cost Off-the-Shelf
    Devices
  journal: IEEE Journal of Biomedical and Health Informatics
  volume: 22
  number: 1
  pages: 98--107
  year: 2018
correa2018amigos:
  of: [amigos]
  author: Miranda-Correa, Juan Abdon and Abadi, Mojtaba Khomami and Sebe, Niculae and Patras, Ioannis
  title: "AMIGOS: A Dataset for Affect, Personality and Mood Research on Individuals and Groups"
  journal: IEEE Transactions on Affective Computing
  volume: 12
  number: 2
  doi: 10.1109/TAFFC.2018.2884461
  year: 2021
chen2023faced:
  of: [faced]
  author: Chen, Jingjing and Wang, Xiaobin and Huang, Chen and Hu, Xin and Shen, Xinke and Zhang, Dan
  title: A Large Finer-grained Affective Computing EEG Dataset
  journal: Scientific Data
  volume: 10
  pages: 740
  doi: 10.1038/s41597-023-02650-w
  year: 2023
alakus2020gameemo:
  of: [gameemo]
  author: Alakus, Talha Burak and Gonen, Murat and Turkoglu, Ibrahim
  title: Database for an Emotion Recognition System Based on EEG Signals and Various Computer Games -- GAMEEMO
  journal: Biomedical Signal Processing and Control
  volume: 60
  pages: 101951
  year: 2020
ghosh2022sam40:
  of: [sam40]
  author: Ghosh, R. and Deb, N. and Sengupta, K. and others
  title: >-
    SAM 40: Dataset of 40 Subject EEG Recordings to Monitor the Induced-Stress While Performing Stroop Color-Word Test,
    Arithmetic Task, and Mirror Image Recognition Task
  journal: Data in Brief
  volume: 40
  pages: 107772
  doi: 10.1016/j.dib.2021.107772
  year: 2022
schalk2004bci2000:
  of: [eegmmidb]
  author: Schalk, G. and McFarland, D. J. and Hinterberger, T. and Birbaumer, N. and Wolpaw, J. R.
  title: "BCI2000: A General-Purpose Brain-Computer Interface (BCI) System"
  journal: IEEE Transactions on Biomedical Engineering
  volume: 51
  number: 6
  pages: 1034--1043
  doi: 10.1109/TBME.2004.827072
  year: 2004
zyma2019eegmat:
  of: [eegmat]
  author: >-
    Zyma, Igor and Tukaev, Sergii and Seleznov, Ivan and Kiyono, Ken and Popov, Anton and Chernykh, Mariia and
    Shpenkov, Oleksii
  title: Electroencephalograms during Mental Arithmetic Task Performance
  journal: Data
  volume: 4
  number: 1
  pages: 14
  doi: 10.3390/data4010014
  year: 2019
goldberger2000physionet:
  of: [eegmmidb, eegmat]
  author: Goldberger, A. L. and others
  title: "PhysioBank, PhysioToolkit, and PhysioNet: Components of a New Research Resource for Complex Physiologic Signals"
  journal: Circulation
  volume: 101
  number: 23
  pages: e215--e220
  doi: 10.1161/01.CIR.101.23.e215
  year: 2000
hall1992bootstrap:
  of: [interval]
  author: Hall, Peter
  title: The Bootstrap and Edgeworth Expansion
  howpublished: Springer, New York
  year: 1992
nadeau2003inference:
  of: [shared training]
  author: Nadeau, Claude and Bengio, Yoshua
  title: Inference for the Generalization Error
  journal: Machine Learning
  volume: 52
  pages: 239--281
  year: 2003
cameron2011robust:
  of: [shared stimuli]
  author: Cameron, A. Colin and Gelbach, Jonah B. and Miller, Douglas L.
  title: Robust Inference with Multiway Clustering
  journal: Journal of Business and Economic Statistics
  volume: 29
  pages: 238--249
  year: 2011
holm1979simple:
  of: [correction]
  author: Holm, Sture
  title: A Simple Sequentially Rejective Multiple Test Procedure
  journal: Scandinavian Journal of Statistics
  volume: 6
  pages: 65--70
  year: 1979
jayaram2018moabb:
  of: [across data sets]
  author: Jayaram, Vinay and Barachant, Alexandre
  title: "MOABB: Trustworthy Algorithm Benchmarking for BCIs"
  journal: Journal of Neural Engineering
  volume: 15
  number: 6
  pages: "066011"
  year: 2018
gratton1983new:
  of: [eye regression]
  author: Gratton, Gabriele and Coles, Michael G. H. and Donchin, Emanuel
  title: A New Method for Off-line Removal of Ocular Artifact
  journal: Electroencephalography and Clinical Neurophysiology
  volume: 55
  pages: 468--484
  year: 1983
