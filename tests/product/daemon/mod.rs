mod load;
mod means;
mod serving;
mod systemd;
mod truth;
mod watching;
