// C++: containers as state, formatted output, exceptions and a shared static table. With an argument,
// LP 3 fails in that way at its first event after time 20.
#include <ROOT-Sim.h>
#include <ROOT-Sim/random.h>

#include <cassert>
#include <iomanip>
#include <iostream>
#include <map>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

using std::cout;

enum { LPS = 8, STEP = 1 };

struct alignas(128) Counter {
    unsigned events = 0;
};

struct State {
    rng_t random;
    std::map<int, std::string> names;
    std::vector<int> history;
    std::unique_ptr<Counter> counter{new Counter};
    std::unique_ptr<long[]> sum{new long[1]()};
};

static std::string failure;

static int square(int number) {
    static const std::vector<int> squares = [] {
        std::vector<int> table;
        for (int root = 0; root < 10; root++)
            table.push_back(root * root);
        return table;
    }();
    return squares.at(number);
}

static void fail() {
    if (failure == "standard")
        throw std::runtime_error("the queue is far longer than it can be");
    if (failure == "number")
        throw 1;
    if (failure == "noexcept")
        []() noexcept { square(10); }();
    if (failure == "memory")
        std::vector<char>(size_t(1) << 60).swap(*new std::vector<char>);
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void *, unsigned, void *pointer) {
    auto state = static_cast<State *>(pointer);
    if (type == LP_FINI) {
        assert(state->counter->events == state->history.size());
        cout << me << " has " << state->names.size() << " names and sum " << state->sum[0] << std::endl;
        delete state;
        return;
    }
    if (type == LP_INIT) {
        SetState(state = new State);
        initialize_stream(me, &state->random);
    } else {
        int key = RandomRange(&state->random, 0, 11);
        try {
            state->sum[0] += square(key);
            std::ostringstream name;
            name << "a name that is too long to be stored inline " << now;
            state->names[key] += name.str().substr(key * 4);
        } catch (const std::out_of_range &) {
            state->names.clear();
        }
        state->history.push_back(key);
        if (++state->counter->events % 8 == 0)
            cout << now << ' ' << std::hex << std::setfill('0') << std::setw(4) << state->sum[0] << '\n';
        if (state->counter->events == 10)
            std::cerr << "ten\n";
        if (me == 3 && now > 20)
            fail();
    }
    lp_id_t to = RandomRange(&state->random, 0, LPS - 1);
    ScheduleNewEvent(to, now + Expent(&state->random, 1), STEP, nullptr, 0);
}

int main(int count, char **arguments) {
    failure = count > 1 ? arguments[1] : "";
    simulation_configuration settings{};
    settings.lps = LPS, settings.termination_time = 300, settings.dispatcher = handle;
    settings.committed = [](lp_id_t, const void *) { return false; };
    cout << std::fixed << std::setprecision(2) << "before\n";
    int status = RootsimInit(&settings) ? 2 : RootsimRun();
    cout << "after " << 255 << '\n';
    return status;
}
