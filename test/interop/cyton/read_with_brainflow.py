"""Reads a Cyton with BrainFlow's driver, and prints its rows. Arguments: port, board id, rows."""

import json
import sys
import time

from brainflow.board_shim import BoardShim, BrainFlowInputParams

port, board_id, row_count = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
BoardShim.disable_board_logger()
params = BrainFlowInputParams()
params.serial_port = port
board = BoardShim(board_id, params)
board.prepare_session()
for command in sys.argv[4:]:
    board.config_board(command)
board.start_stream()
deadline = time.monotonic() + 60
while board.get_board_data_count() < row_count and time.monotonic() < deadline:
    time.sleep(0.05)
data = board.get_board_data(row_count)
board.release_session()
rows = {
    "eeg": BoardShim.get_eeg_channels(board_id),
    "accel": BoardShim.get_accel_channels(board_id),
    "analog": BoardShim.get_analog_channels(board_id),
    "counter": BoardShim.get_package_num_channel(board_id),
}
print(json.dumps({name: data[at].T.tolist() for name, at in rows.items()}))
