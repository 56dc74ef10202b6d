# shellcheck shell=bash
# Completion for vigil. Commands and options come from its own help.
_vigil() {
    local word=${COMP_WORDS[COMP_CWORD]} choices=
    case ${COMP_WORDS[COMP_CWORD - 1]} in
    --model) choices="cnn-bilstm eegnet bandpower covariance svm-rfe npls kpls erp" ;;
    --recipe) choices="thesis robust" ;;
    --protocol) choices="subject loso within thesis" ;;
    --device) choices="auto cpu cuda" ;;
    --precision) choices="auto fp32 bf16 tf32" ;;
    esac
    if ((COMP_CWORD == 1)); then
        choices=$("$1" --help | sed -n 's/^  \([a-z]*\) .*/\1/p')
    elif [[ $word == -* ]]; then
        choices="--help $("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | sed -n 's/^  \(--[a-z0-9-]*\) .*/\1/p')"
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _vigil vigil
