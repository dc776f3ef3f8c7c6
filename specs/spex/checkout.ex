defmodule Shop.Checkout do
  @moduledoc "A customer who has reserved goods may pay or cancel."

  use Spex.Specification,
    transition_timeout: %Duration{minute: 15},
    prune_timeout: %Duration{hour: 1},
    prunable_states: :terminal

  def_transition :browsing, :reserve, :reserved
  def_transition :reserved, :pay, :paid
  def_transition :reserved, :cancel, :cancelled
  def_transition :paid, :ship, :shipped
end
