/* A bare libmodbus loop: it writes and reads the RP 5's registers, and does nothing with them.
 *
 *   loop PORT BAUD           as fast as the legal silence allows
 *   loop PORT BAUD SECONDS   on a timer with this period */
#include <modbus/modbus.h>
#include <stdlib.h>

#include "clock.h"

int main(int count, char **arguments) {
    if (count < 3) return 2;
    int baud = atoi(arguments[2]);
    double period = count > 3 ? atof(arguments[3]) : 0, due = now();
    modbus_t *plc = modbus_new_rtu(arguments[1], baud, 'N', 8, 2);
    if (!plc || modbus_set_slave(plc, 1) || modbus_connect(plc)) return 1;
    uint16_t demand[9] = {0, 1, 0, 800}, sample[9];
    while (modbus_write_and_read_registers(plc, 100, 9, demand, 0, 9, sample) == 9) {
        demand[0]++;
        double free = now() + silence(baud);
        do due += period;
        while (period > 0 && due < free);
        sleep_until(period > 0 ? due : free);
    }
    return 1;
}
