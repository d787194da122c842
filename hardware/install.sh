#!/usr/bin/env bash
# Installs or upgrades the brain switch as a service. Safe to repeat: it keeps settings and model.
set -euo pipefail
umask 022

usage() {
    cat <<END
Usage: sudo install.sh [OPTION]...

  --from PACKAGE  an sdist, a wheel or a git+ URL (default: the repository that holds this script,
                  or else what /opt/brainswitch already has)
  --spi           turn on SPI, for an ADS1299 or a PiEEG
  --hid           make the USB-C port a keyboard, for the hid: output
  --network CIDR  let this network, such as 192.168.1.0/24, reach the carer's page
  --internet      let the service reach the internet, to send notifications through it
  --extras LIST   the package's extras to install (default here: $extras)
  --no-python     leave /opt/brainswitch's Python packages as they are
  --root FOLDER   install under FOLDER, and leave the running system alone
END
}

fail() {
    echo "Error: $1" >&2
    exit 2
}

here=$(dirname "$(realpath "$0")")
extras=audio,gpio,spi,keys,notify
# Training on the device needs a 2 GB board, which reports a little less.
if (($(awk '/^MemTotal/ { print $2 }' /proc/meminfo) > 1500000)); then
    extras+=,host
fi
root='' python=yes hid='' reboot='' package='' network='' internet=''
boot_lines=(dtparam=strict_gpiod)
modules=(uinput)

while (($#)); do
    case $1 in
    --spi) boot_lines+=(dtparam=spi=on) ;;
    --hid) hid=yes boot_lines+=("dtoverlay=dwc2,dr_mode=peripheral") modules+=(libcomposite) ;;
    --internet) internet=yes ;;
    --no-python) python='' ;;
    --extras)
        [[ -n ${2:-} ]] || fail "--extras needs a list, such as audio,gpio."
        extras=$2 && shift
        ;;
    --from)
        [[ -f ${2:-} || ${2:-} == git+* ]] || fail "--from needs a package's file, or a git+ URL."
        package=$2 && shift
        ;;
    --network)
        [[ ${2:-} =~ ^[0-9a-fA-F.:]+/[0-9]+$ ]] || fail "--network needs one like 192.168.1.0/24."
        network=$2 && shift
        ;;
    --root)
        [[ -d ${2:-} ]] || fail "--root needs a folder that exists."
        root=$(realpath "$2") && shift
        ;;
    -h | --help) usage && exit ;;
    *) fail "there is no option $1. See --help." ;;
    esac
    shift
done

install_package() {
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11) or sys.maxsize < 2**32)' ||
        fail "this needs Python 3.11 or later, on a 64-bit system."
    local pip=("$root/opt/brainswitch/bin/python" -m pip install --quiet) wanted
    if [[ $package == git+* ]]; then
        wanted="brainswitch[$extras] @ $package"
    elif [[ -n $package ]]; then
        wanted="$(realpath "$package")[$extras]"
    elif [[ -f $here/../csrc/build_binding.py ]]; then
        # pip builds in place, so it gets a copy: root's files must not litter the user's folder.
        mkdir "$scratch/source"
        tar -C "$here/.." --exclude={.git,.venv,build,__pycache__,'*.so','*.egg-info'} -c . |
            tar -C "$scratch/source" -x
        wanted="${scratch}/source[$extras]"
    elif [[ -x $program ]]; then
        wanted="brainswitch[$extras]"
    else
        fail "there is nothing to install from. Give --from with brainswitch's sdist or wheel."
    fi
    python3 -m venv "$root/opt/brainswitch"
    if [[ -x $program && $package == *.whl ]]; then
        # pip passes over a wheel whose version is already there.
        "${pip[@]}" --force-reinstall --no-deps "$package"
    fi
    "${pip[@]}" "$wanted"
}

install_files() {
    # The files that suit the installed program. Those beside this script are the second choice.
    local files=$scratch/files
    if ! "$program" setup unit udev settings -o "$files" &>/dev/null; then
        files=$here
        [[ -d $files/systemd ]] || fail "$program does not work. Run this again, with --from."
    fi
    install -D -m 644 "$files/systemd/sysusers.conf" "$root/etc/sysusers.d/brainswitch.conf"
    systemd-sysusers --root="${root:-/}" brainswitch.conf
    install -D -m 644 -t "$root/etc/systemd/system" "$files"/systemd/*.service
    install -D -m 755 -t "$root/opt/brainswitch/bin" "$files/systemd/hid-gadget.sh"
    install -D -m 644 -t "$root/etc/udev/rules.d" "$files"/udev/*.rules
    mkdir -p "$root"/{usr/local/bin,etc/modules-load.d}
    ln -sfn /opt/brainswitch/bin/brainswitch "$root/usr/local/bin/brainswitch"
    for module in "${modules[@]}"; do
        echo "$module" >"$root/etc/modules-load.d/brainswitch-$module.conf"
    done
    if [[ ! -e $root/etc/brainswitch/settings.toml ]]; then
        install -D -m 644 -t "$root/etc/brainswitch" "$files/settings.toml"
    fi
    if [[ -n $network ]]; then
        mkdir -p "$root/etc/systemd/system/brainswitch.service.d"
        printf '[Service]\nIPAddressAllow=%s\n' "$network" \
            >"$root/etc/systemd/system/brainswitch.service.d/network.conf"
    fi
    if [[ -n $internet ]]; then
        mkdir -p "$root/etc/systemd/system/brainswitch.service.d"
        printf '[Service]\nIPAddressAllow=any\n' \
            >"$root/etc/systemd/system/brainswitch.service.d/internet.conf"
    fi
    if [[ -n $hid ]]; then
        systemctl --root="${root:-/}" --quiet enable brainswitch-gadget.service
    fi
}

set_boot_options() {
    local boot=$root/boot/firmware/config.txt
    [[ -f $boot ]] || boot=$root/boot/config.txt
    if [[ ! -f $boot ]]; then
        echo "No config.txt was found. On a Raspberry Pi, add: ${boot_lines[*]}" >&2
        return
    fi
    for line in "${boot_lines[@]}"; do
        # A line under a heading such as [cm4] is for other boards, and does not count.
        if ! awk -v line="$line" '{ sub(/\r$/, "") } /^\[/ { other = $0 != "[all]" }
                !other && $0 == line { found = 1 } END { exit !found }' "$boot"; then
            [[ -e $boot.before-brainswitch ]] || cp "$boot" "$boot.before-brainswitch"
            printf '\n[all]\n%s\n' "$line" >>"$boot"
            reboot=yes
        fi
    done
}

((EUID == 0)) || fail "this needs root. Run it with sudo."
program=$root/opt/brainswitch/bin/brainswitch
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
if [[ -z $root && -n $python ]]; then
    apt-get update -qq
    apt-get install -qq --yes --no-install-recommends \
        alsa-utils build-essential espeak-ng git libportaudio2 python3-dev python3-venv
fi
[[ -z $python ]] || install_package
install_files
set_boot_options
if [[ -z $root ]]; then
    modprobe --all "${modules[@]}" || reboot=yes
    udevadm control --reload
    udevadm trigger
    systemctl daemon-reload
    systemctl try-restart brainswitch.service
fi

cat <<END
Installed.${reboot:+ Reboot before going on.} Next:
  sudo nano /etc/brainswitch/settings.toml
  sudo -u brainswitch brainswitch doctor --config /etc/brainswitch/settings.toml
  sudo systemctl enable --now brainswitch
END
