/* API 1: tokens walk the topology that a parameter names, and LP 5 notes where it can send them. */
#include <ROOT-Sim.h>

enum { TOKEN = INIT + 1 };

struct state {
    int topology;
    unsigned receivers;
};

void ProcessEvent(unsigned me, simtime_t now, int type, void *content, unsigned size, struct state *state) {
    if (type == INIT) {
        SetState(state = calloc(1, sizeof *state));
        state->topology = TOPOLOGY_HEXAGON;
        if (IsParameterPresent(content, "topology"))
            state->topology = GetParameterInt(content, "topology");
        if (IsParameterPresent(content, "complain"))
            rootsim_error(me == 1, "LP %u complains\n", me);
        if (me == 0 && IsParameterPresent(content, "show")) {
            double rate = GetParameterDouble(content, "rate");
            int absent = GetParameterInt(content, "absent");
            printf("%zu %g %g %d %s %d %d %g\n", size / sizeof(char *), rate, GetParameterFloat(content, "rate"),
                   GetParameterBool(content, "show"), GetParameterString(content, "show"), absent,
                   parseInt("12x"), parseDouble("0.5") + parseFloat("2"));
        }
    }
    unsigned to = FindReceiver(state->topology);
    state->receivers |= 1u << to;
    ScheduleNewEvent(to, now + Expent(1), TOKEN, NULL, 0);
}

bool OnGVT(unsigned me, struct state *state) {
    for (unsigned lp = 0; me == 5 && lp < n_prc_tot; lp++)
        if (state->receivers >> lp & 1)
            printf("%u ", lp);
    return true;
}
